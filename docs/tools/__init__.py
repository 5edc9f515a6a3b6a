"""What keeps the manual true: its examples' runner, the reference's writer and the site's hooks."""
