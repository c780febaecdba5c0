"""treelite to integers, and integers to tables or C."""
