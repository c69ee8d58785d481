"""The station's battery voltage and temperature."""
