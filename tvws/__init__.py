"""tvws"""
