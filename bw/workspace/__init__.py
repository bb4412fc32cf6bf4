"""Operations on records, access control, events and actions, shared by every door."""
