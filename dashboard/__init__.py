"""The Streamlit code that the pages share. It computes nothing itself: tvws does."""
