"""From files to stored call sets."""
