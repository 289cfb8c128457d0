"""The experiments of Özdenizci and Erdoğmuş (2019) on BNCI2014_001."""
