"""How a score is obtained. Nothing here reads a file or imports MOABB."""
