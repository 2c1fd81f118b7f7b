"""One power-system scenario: its description, its sparse LP, and the plan that comes back."""
