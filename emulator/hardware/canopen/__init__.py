"""The CANopen master: CiA 402 drives, CiA 406 encoders and CiA 401/404 I/O over python-can."""
