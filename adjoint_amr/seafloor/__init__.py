"""GeoClaw's input files: read however they were saved, checked against the domain, and written plainly."""
