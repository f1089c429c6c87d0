"""A finished run in the formats of other programs: PINT and tempo2, la_forge, and ArviZ."""
