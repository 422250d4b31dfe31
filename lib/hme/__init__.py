"""The Haus master equation (HME): carriers, time steppers, pulse tracking, and its steady form."""
