"""A model beside a rig, following its sensors, or inside another tool."""
