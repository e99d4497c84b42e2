"""What a user does with a fit: each question has a module, and `Results` joins them."""
