"""The proof with trains on the layout (I18), which takes nothing in the table on trust."""
