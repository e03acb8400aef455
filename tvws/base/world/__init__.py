"""Facts about the world that do not depend on a study: maps and distances, terrain, coasts, channel plans and towns."""
