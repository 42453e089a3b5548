"""The names by which our own SAF models are known again."""

# SAF has no inclined support, so a weightless link joins such a roller to a pin on the ground.
ROLLER_LINK = "Roller link"
WEIGHT_AS_FORCES = "Self weight load impulses"  # the description of a case that has the self-weight as forces
