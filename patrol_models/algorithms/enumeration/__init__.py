"""The paper's ways of listing covering routes for one patroller and one signal."""
