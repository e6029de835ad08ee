"""A function for each page. Each returns a `View`, which has its HTML, its JSON and its table."""
