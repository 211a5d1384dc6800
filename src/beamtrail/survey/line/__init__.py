"""A line: routes with all that their trips have heard."""
