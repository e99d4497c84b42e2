"""Made-up files of the stroke trial and of SPRINT."""

import gzip
from http.server import BaseHTTPRequestHandler

import pandas as pd

NAME = "IST_corrected.csv"


def synthetic(**changes):
    """Write six made-up patients as the publisher does: cp1250, blanks for missing."""
    columns = {
        "HOSPNUM": [10, 2, 2, 10, 1, 1],
        "RDATE": "paź-91",
        "DSIDEX": 'ból, "głowy"',
        "COUNTRY": ["UK", "ITAL", "ITAL", "UK", "UK", "UK"],
        "RXASP": [*"YNYNYN"],
        "RXHEP": [*"HNLMNN"],
        "RATRIAL": ["", *"YNNNN"],
        "OCCODE": [1, 2, 0, 9, 4, 1],
        "DIED": [1, 1, 0, 0, 0, 1],
        "TD": [0, 400, 160, "", 190, 180],
        "ID14": [1, 0, 0, 0, 0, 0],
        **{f"DEAD{i}": [int(i == 1), 0, 0, 0, 0, int(i == 4)] for i in range(1, 9)},
        **{"AGE": 70, "SEX": "F", "RDELAY": 5, "RCONSC": "D", "RSBP": 150},
        **{"STYPE": "PACS", **{f"RDEF{i}": "C" for i in range(1, 9)}},
        **dict.fromkeys(["RSLEEP", "RASP3", "RHEP24", "RCT", "RVISINF"], "N"),
        **dict.fromkeys(["ISC14", "H14", "STRK14", "PE14", "TRAN14"], 0),
    }
    table = pd.DataFrame(columns | changes)
    return table.to_csv(index=False, lineterminator="\r\n").encode("cp1250")


GOOD = synthetic()


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests += 1
        self.send_response(server.status)
        self.send_header("Content-Length", str(len(server.body) + server.withheld))
        self.end_headers()
        self.wfile.write(server.body)

    def log_message(self, *_):
        pass


BAD = {
    "a page": (b"<!DOCTYPE html>\n<html>Sign in</html>", "no column"),
    "nothing": (b"", "not a whole CSV"),
    "a row short": (GOOD[: GOOD.rindex(b"\n", 0, -1)], "the Lancet's are 0/3 and 1/3"),
    "a cell short": (GOOD[:-4], "row 6, TRAN14 cannot be blank"),
    "half an archive": (gzip.compress(GOOD)[:-20], "not a whole CSV"),
    "other deaths": (synthetic(ID14=0), "aspirin, are 0/3 and 0/3"),
    "other arms": (synthetic(RXHEP="N"), "heparin, are 1/6"),
    "a new code": (synthetic(SEX="X"), "SEX cannot be 'X'"),
    "a column twice": (synthetic(age=1), "'AGE' twice"),
    "a word": (synthetic(TD="late"), "TD cannot be 'late'"),
    "no cause": (synthetic(DEAD4=0), "row 6 does not have exactly one cause"),
}


BASELINE = """MASKID,INTENSIVE,SBP,DBP,EGFR,SCREAT,CHR,GLUR,HDL,TRR,UMALCR
S1,1,140,80,67.69,1.11,155,81,36,92,5.125
S2,0,138,71,60.68,1.17,243,107,61,188,29
S3,1,143,92,68.44,1.3,180,116,47,125,
S4,0,123,68,71.94,0.77,234,93,89,109,6.1
S5,1,130,70,75.5,0.9,200,90,50,100,7.5
S6,1,131,72,80.5,0.8,210,91,52,101,8.5
"""


OUTCOMES = """MASKID,EVENT_PRIMARY,T_PRIMARY
S5,1,1200
S4,0,900
S3,0,1100
S2,0,1300
S1,1,400
"""


def write(folder, change=str, encoding="utf-8", names=("baseline.csv", "outcomes.csv")):
    (folder / "SPRINT-POP" / "data").mkdir(parents=True)
    for name, text in zip(names, (BASELINE, OUTCOMES), strict=False):
        (folder / "SPRINT-POP" / "data" / name).write_bytes(
            change(text).encode(encoding)
        )
    return folder
