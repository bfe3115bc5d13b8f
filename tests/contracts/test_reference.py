import re

from scripts.contracts.reference import pages
from scripts.contracts.tools import ROOT, read_contracts

CONTRACT = """// Shops.
syntax = "proto3";
package shop.v1;

// Sells.
service Shop {
  // Follows an order.
  rpc Watch(Order) returns (stream Order);
}

// What is wanted.
message Order {
  // How it is packed.
  enum Box {
    // Loose.
    NONE = 0;
  }
  // |a * b| < 1, as
  // in `a * b`.
  optional double share = 1;
  // By name.
  map<string, Box> boxes = 2;
  oneof to {
    // A door.
    int32 door = 7;
  }
  // Notes.
  repeated string notes = 3;
}
"""


def test_a_page_says_what_its_contract_says(tmp_path):
    (tmp_path / "proto").mkdir()
    (tmp_path / "proto/shop.proto").write_text(CONTRACT)
    lines = pages(read_contracts(tmp_path))["shop.md"].splitlines()
    assert [line for line in lines if line.startswith(("#", "| `"))] == [
        "# shop.proto",
        "## Shop",
        "| `Watch` | [Order](shop.md#order) | stream of [Order](shop.md#order) "
        "| Follows an order. |",
        "## Order",
        r"| `share` | 1 | optional double | \|a \* b\| \< 1, as in `a * b`. |",
        "| `boxes` | 2 | map of string to [Order.Box](shop.md#orderbox) | By name. |",
        "| `door` | 7 | int32, one of `to` | A door. |",
        "| `notes` | 3 | repeated string | Notes. |",
        "### Order.Box",
        "| `NONE` | 0 | Loose. |",
    ]
    assert {"Shops.", "Sells.", "What is wanted.", "How it is packed."} <= set(lines)


def test_every_link_leads_to_one_place():
    folder = ROOT / "docs/reference"
    links = {
        link
        for page in folder.glob("*.md")
        for link in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text())
    }
    assert ("study.md", "studystate") in links
    for path, anchor in links:
        headings = re.findall(r"^#+ (.*)", (folder / path).read_text(), re.MULTILINE)
        anchors = [heading.replace(".", "").lower() for heading in headings]
        assert not anchor or anchors.count(anchor) == 1, f"{path}#{anchor}"
