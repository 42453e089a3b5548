"""What a member can be made of: profiles, steel grades, the table of sections and the bundled ranges."""
