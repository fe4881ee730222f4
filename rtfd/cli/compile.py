def compile_all() -> None:
    """Compile all the audio code now, so that nothing waits for it in a show."""
    from rtfd.native import loader

    loader.compile_all()
    print("All the audio code is compiled.")
