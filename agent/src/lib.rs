//! Measures crypto, network and host; spools the results and delivers them
