"""Reading results, and what makes two scores comparable."""
