"""Where samples come from: files and Lab Streaming Layer."""
