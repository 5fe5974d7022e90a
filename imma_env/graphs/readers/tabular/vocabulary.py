"""Words that tell what a column holds. All are matched against a `heading`."""

import re

_AFFIX = "(node|user|vertex)?{}(node|user|vertex)?(id|name|label)?"
SOURCE = re.compile(_AFFIX.format("(source|src|from|sender|send)"))
TARGET = re.compile(
    _AFFIX.format("(target|dst|dest|destination|tgt|trg|to|receiver|recipient|receive)")
)
_NODE = "node|vertex|user|person|name|id"
NODE_STEM = re.compile(f"({_NODE})(id)?")
NODE_KEY = re.compile(f"({_NODE}|label)(id|name)?")
LABEL_HEADINGS = ("label", "node", "id", "nodeid", "name")
NOMINATION_STEM = re.compile(
    r".*(friend|nom|choice|alter|contact|peer|neighbou?r|advis|partner|colleague|pick|mention).*"
)
# Two of these in a first row, and nowhere else in the file, are a header.
ROLE = re.compile(
    f"({_NODE}|u|v|i|j|ego|alter|head|tail|parent|child|origin|start|end|left|right|first|second"
    "|follow(er|ee|ed|ing|s)|friend|citing|cited|call(er|ee)|mentor|mentee|trust(er|or|ee)"
    "|author|coauthor|actor|member|group|item|influenc(er|ee|ed)|employ(er|ee)|giver|taker"
    "|buyer|seller|lender|borrower|leader|teacher|student|advis(er|or|ee)|nominat(or|ee|ed)"
    "|nominee|respondent|contact|neighbou?r|retweet(er|ed)|voter|candidate|pay(er|ee)|winner"
    "|loser|predator|prey|manager|report|protein|gene|character|account|who|whom)"
    "(id|name|[12ab])?"
)
PERSON = re.compile(
    "(user|person|customer|client|member|student|pupil|author|actor|buyer|reviewer|reader|viewer"
    "|player|employee|patient|voter|household|director|account|visitor|shopper|listener"
    "|participant|attendee)(id|no)?"
)
THING = re.compile(
    "(item|product|movie|film|book|song|track|artist|album|game|app|paper|article|page|post|video"
    "|group|club|team|event|course|class|project|repo|company|firm|board|business|store|shop|venue"
    "|place|location|tag|topic|forum|thread|order|school|recipe|hotel|restaurant)(id|no)?"
)
SURELY_TOTAL = re.compile("totals?.*|.*totals?|tota[al][le]|(gesamt)?summe|(ins)?gesamt|average|σ")  # noqa: RUF001
TOTAL = re.compile(f"{SURELY_TOTAL.pattern}|(grand|sub)?(sum|count|mean)s?|all|suma|somme")
NEVER_AN_END = ("weight", "type", "p", "prob", "probability", "time", "timestamp", "rating")
MEASURE = re.compile(
    r".*(weight|time|date|year|month|count|score|rating|prob|strength|distance|amount|value).*"
    "|type|p|t|w|n|day|week|sign|wave|age|likes|shares|views|replies|retweets|comments|(num|total).*"
)
PLACE = re.compile("(village|hamlet|school|classroom|site|community|cluster)(id|no|name|code)?")
ATTRIBUTE = re.compile(
    f"age|sex|gender|year|grade|class|group|wave|round|income|race|caste|religion|{PLACE.pattern}"
)
TIE = re.compile(
    "(is|has|are)?(tie|tied|link|linked|edge|arc|connected|connection|adjacent|friends?"
    "|friendship|knows|follows|present|exists|related|nominated)"
)
ZERO_IS_A_VALUE = re.compile(
    r".*(time|date|year|month|sign|sentiment|polarity|type|layer|distance|index).*"
    "|t|ts|day|week|hour|step|round|wave|id|key"
)
