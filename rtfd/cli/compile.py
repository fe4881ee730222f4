def compile_all() -> None:
    """Compile all the audio code, ahead of a show."""
    from rtfd.native import loader

    loader.compile_all()
    print("All the audio code is compiled.")
