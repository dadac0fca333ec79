"""What has been reported: alerts, the usual range and intensity. Nothing here looks ahead."""
