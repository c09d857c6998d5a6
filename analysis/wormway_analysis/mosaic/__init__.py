"""One sound rebuilt from another, after Driedger, Prätzlich and Müller, "Let it Bee"."""
