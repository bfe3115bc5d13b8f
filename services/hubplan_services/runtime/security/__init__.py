"""Who may call a server, on whose behalf, and over what connection."""
