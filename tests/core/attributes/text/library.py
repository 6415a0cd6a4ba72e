"""Made-up texts on three subjects, and graphs of books that have them."""

from random import Random

from tests.changes import PutEdge, PutNode
from tests.model import Model

SUBJECTS = {
    "english": [
        "bread oven yeast flour dough butter sugar baking",
        "comet orbit galaxy telescope planet nebula star moon",
        "violin melody chord rhythm opera piano choir tempo",
    ],
    "chinese": [
        "红烧肉 烹饪 酱油 家常菜",
        "神经网络 算法 机器学习 训练",
        "足球比赛 冠军 守门员 联盟",
    ],
    "japanese": [
        "ラーメン 料理 しょうゆ 寿司",
        "アルゴリズム 機械学習 データ 計算",
        "サッカー 優勝 試合 選手",
    ],
    "thai": ["อาหาร ต้มยำกุ้ง ข้าวผัด น้ำปลา", "คอมพิวเตอร์ ข้อมูล โปรแกรม เครือข่าย", "ฟุตบอล ประตู นักกีฬา สนาม"],
    "hindi": ["खाना मसाला चावल रोटी", "संगणक आँकड़े कार्यक्रम जाल", "खेल खिलाड़ी गेंद मैदान"],
}
COMMON = {
    "english": "the the the of of and in for",
    "chinese": "的 我们 一个 关于",
    "japanese": "の について です は",
    "thai": "และ ของ ที่ เป็น",
    "hindi": "का और है में की",
}


def title(random, subject, language="english"):
    """Of 3 to 8 words, of which at least two tell the subject."""
    words = random.sample(SUBJECTS[language][subject].split(), random.randint(2, 4))
    words += random.choices(COMMON[language].split(), k=random.randint(1, 4))
    random.shuffle(words)
    return (" " if language in ("english", "hindi") else "").join(words).title()


def blurb(random, subject):
    """Sentences, some with semicolons and commas."""
    clauses = [title(random, subject).lower() for _ in range(random.randint(2, 4))]
    return random.choice(["; ", ", ", ". "]).join(clauses).capitalize() + "."


def books(count=120, linked=1.0, write=title, seed=0):
    """Keys read `subject.number`. Only a share of the books have links, mostly in their subject."""
    random = Random(seed)
    keys = [f"{number % 3}.{number}" for number in range(count)]
    model = Model(PutNode(key, (), {"about": write(random, int(key[0]))}) for key in keys)
    ends = keys[: round(linked * count)]
    pairs = {
        (key, random.choice(ends[int(key[0]) :: 3] if random.random() < 0.9 else ends))
        for key in ends * 3
    }
    model.edges = [PutEdge(one, other, "") for one, other in sorted(pairs) if one != other]
    return model
