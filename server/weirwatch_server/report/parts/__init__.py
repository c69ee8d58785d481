"""What other areas add to a stored season's report. Each module here defines:

def sections(db: Session, season: Season) -> list[Section]
"""
