"""Five published studies, redone with the public interface of jss."""
