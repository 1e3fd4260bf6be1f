"""Takes alerts and vitals to the carer."""
