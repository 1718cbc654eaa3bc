"""Opens a page in headless Chromium, on a desktop and on a phone, and prints as JSON what a reader would meet.

Usage: browser.py URL. Chromium is found on PATH, or by the variable CHROMIUM.
"""

import json
import os
import shutil
import sys

from playwright.sync_api import sync_playwright

# Labels of a chart that are cut off by its edge, or that lie on one another.
MISPLACED_LABELS = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect(), slack = 3;
    const labels = [...svg.querySelectorAll("text")]
        .map(label => [label.textContent.trim(), label.getBoundingClientRect()]).filter(([text]) => text);
    const apart = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) < 1
        || Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) < slack;
    const inside = a => a.left > frame.left - 1 && a.right < frame.right + 1
        && a.top > frame.top - slack && a.bottom < frame.bottom + slack;
    return labels.filter(([, box], at) => !inside(box) || !labels.slice(at + 1).every(([, other]) => apart(box, other)))
        .map(([text]) => `${svg.parentNode.ariaLabel}: ${text}`);
})"""


def main(url):
    seen = {"errors": [], "requests": [], "misplaced": [], "too_wide": []}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"),
            args=["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
        )
        page = browser.new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and seen["errors"].append(message.text))
        page.on("pageerror", lambda error: seen["errors"].append(str(error)))
        page.on("request", lambda request: request.url != url and seen["requests"].append(request.url))
        page.route(lambda other: other != url, lambda route: route.abort())
        page.goto(url)
        page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            seen["misplaced"] += page.evaluate(MISPLACED_LABELS)
            if page.evaluate("document.documentElement.scrollWidth") > width:
                seen["too_wide"].append(width)
        seen["scripts"] = page.locator("script").count()
        seen["charts"] = page.locator("svg").count()
        seen["headings"] = page.locator("h2").all_inner_texts()
        seen["labels"] = sorted({text.strip() for text in page.locator("svg text").all_text_contents()})
        seen["text"] = page.locator("body").inner_text()
        browser.close()
    json.dump(seen, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
