"""What is measured in each arm, and so what an absolute effect is a difference in."""
