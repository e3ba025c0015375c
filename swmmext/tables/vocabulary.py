"""The usual headers of each column, in English, Ukrainian and Russian.

Letter case, spaces, underscores, hyphens and full stops are ignored when they are matched.
"""

ALIASES = {
    "name": "id|label|no|№|назва|ім'я|номер|позначення|найменування|имя|название|наименование|обозначение",
    "type": "kind|тип|вид",
    "tag": "тег|мітка|метка",
    "invert": "invert level|invert elevation|invert elev|inv elev|il|elevation|bottom|лоток|відмітка лотка"
    "|позначка лотка|відмітка дна|дно|отметка лотка|отметка дна|отм. лотка|відм. лотка",
    "ground": "ground level|ground elevation|rim|rim elevation|cover level|gl|cl|земля"
    "|відмітка землі|позначка землі|відмітка поверхні|відмітка поверхні землі"
    "|отметка поверхности|отметка поверхности земли|відмітка люка|поверхня|отметка земли|отметка люка"
    "|поверхность|отм. земли|відм. землі",
    "depth": "max depth|глибина|глубина",
    "inflow": "приплив|притік|приток",
    "flow": "q|discharge|flow rate|витрата|расход",
    "x": "easting|east|x coord|x coordinate|х|координата x|координата х",
    "y": "northing|north|y coord|y coordinate|у|координата y|координата у",
    "longitude": "lon|long|lng|довгота|долгота",
    "latitude": "lat|широта",
    "from": "from node|from manhole|from mh|upstream manhole|us mh|upstream|upstream node|us node"
    "|start|start node|inlet node|node1|від|з"
    "|початок|початковий вузол|початковий колодязь|от|из|начало|начальный узел|начальный колодец",
    "to": "to node|to manhole|to mh|downstream manhole|ds mh|downstream|downstream node|ds node"
    "|end|end node|outlet node|node2|до|кінець"
    "|кінцевий вузол|кінцевий колодязь|конец|конечный узел|конечный колодец",
    "from_invert": "upstream invert|us invert|start invert|лоток на початку|відмітка початку"
    "|відмітка лотка на початку|лоток в начале|отметка начала|отметка лотка в начале|inlet invert"
    "|upstream invert level|us il|invert us|invert up",
    "to_invert": "downstream invert|ds invert|end invert|лоток у кінці|відмітка кінця"
    "|лоток в кінці|відмітка лотка у кінці|відмітка лотка в кінці|лоток в конце|отметка конца"
    "|отметка лотка в конце|outlet invert|downstream invert level|ds il|invert ds|invert down",
    "from_ground": "upstream ground|us ground|upstream rim|us rim|us cover level|upstream cover level",
    "to_ground": "downstream ground|ds ground|downstream rim|ds rim|ds cover level|downstream cover level",
    "from_offset": "upstream offset|inlet offset|in offset",
    "to_offset": "downstream offset|outlet offset|out offset",
    "length": "len|l|pipe length|довжина|довжина ділянки|довжина труби|длина|длина участка|длина трубы"
    "|протяженность",
    "diameter": "d|dia|diam|dn|size|ø|діаметр|диаметр|ду|pipe diameter|inside diameter"
    "|internal diameter|діаметр труби|внутрішній діаметр|диаметр трубы|внутренний диаметр",
    "height": "висота|высота",
    "width": "ширина",
    "shape": "section|cross section|форма|переріз|сечение",
    "roughness": "n|manning|manning n|manning's n|шорсткість|коефіцієнт шорсткості|шероховатость"
    "|коэффициент шероховатости",
    "material": "матеріал|материал",
    "deposit": "sediment|silt|осад|відклади|осадок|отложения",
    "slope": "gradient|grade|похил|ухил|уклон",
    "area": "площа|площадь",
    "imperviousness": "impervious|imperv|водонепроникність|водонепроницаемость",
    "outlet": "drains to|випуск|выпуск",
    "velocity": "v|швидкість|скорость",
    "level": "water level|рівень|уровень",
    "date": "day|дата",
    "time": "t|datetime|date time|timestamp|час|дата і час|время|дата и время",
    "value": "значення|значение",
}

# Often just the number of the row: taken for the name only when no other header is one.
COUNTERS = ("id", "no", "№", "номер")
