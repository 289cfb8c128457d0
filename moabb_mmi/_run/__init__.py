"""The one runner: workers, stored results and progress, for any kind of task."""
