"""All that knows Clawpack's ways: its sources, Makefiles, run data, builds, launches and output."""
