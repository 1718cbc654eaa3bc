"""A plain TCP server and client that share no code with pqmesh: `tcp_peer.py serve`, or `tcp_peer.py HOST SIZE...`.

The client prints the median milliseconds of a request of each size, on a warm connection and after a second's rest.
"""

import json
import socket
import socketserver
import sys
import time
from statistics import median

PORT = 7500
WARM_UPS, WARM_REQUESTS, IDLE_REQUESTS = 3, 20, 4


class Handler(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self) -> None:
        while length := self.rfile.read(4):
            self.rfile.read(int.from_bytes(length))
            self.wfile.write(b".")


def request_ms(connection: socket.socket, size: int) -> float:
    message = size.to_bytes(4) + bytes(size)
    time.sleep(0.005)
    began = time.perf_counter()
    connection.sendall(message)
    connection.recv(1)
    return (time.perf_counter() - began) * 1e3


def measure(host: str, sizes: list[int]) -> dict[str, float]:
    connections = {size: socket.create_connection((host, PORT), timeout=30) for size in sizes}
    medians = {}
    for size, connection in connections.items():
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        times = [request_ms(connection, size) for _ in range(WARM_UPS + WARM_REQUESTS)]
        medians[f"warm {size}"] = median(times[WARM_UPS:])

    rested = []
    for _ in range(IDLE_REQUESTS):
        time.sleep(1)
        rested.append([request_ms(connection, size) for size, connection in connections.items()])
    for size, times_of_size in zip(sizes, zip(*rested, strict=True), strict=True):
        medians[f"idle {size}"] = median(times_of_size)
    return medians


if __name__ == "__main__":
    if sys.argv[1] == "serve":
        socketserver.ThreadingTCPServer(("", PORT), Handler).serve_forever()
    else:
        print(json.dumps(measure(sys.argv[1], [int(size) for size in sys.argv[2:]])))
