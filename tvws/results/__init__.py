"""Solutions and validations, and how they are stored."""
