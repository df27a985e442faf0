"""Our results beside published and closed-form ones. Run it to write docs/verification.md."""
