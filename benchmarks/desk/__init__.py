"""How quickly the desk answers with many series and a long archive."""
