"""What must outlive a power cut: the outbox, the clips and the serial journal."""
