"""Running chains, judging them and keeping them."""
