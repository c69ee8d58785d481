"""Who may come in: users and their roles, logins, tokens, stations, and the audit trail."""
