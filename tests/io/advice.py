"""Reading a file as a user does, who follows what the messages say."""

import ast
import re
import shlex
import warnings

import nudhy_gpu as nd
from nudhy_gpu._cli.arguments import build_parser
from nudhy_gpu._cli.inputs import read_input


def said_of(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read()
        except nd.InputError as error:
            return [*(str(each.message) for each in caught), str(error)]
    return [str(each.message) for each in caught]


def first_advice(message):
    """Its options, and the same as the command's flags."""
    advice = re.search(r"(?:give|as in|as with) ((?:\w+=.+? \(--.*?\)(?: and )?)+)", message)[1]
    found = re.findall(r"(\w+)=(.+?) \((--.*?)\)", advice)
    flags = [word for *_, each in found for word in shlex.split(each)]
    return {key: ast.literal_eval(value) for key, value, _ in found}, flags


def read_as_advised(path, options, word):
    """By the first message that has this word. The command must agree, and neither may warn."""
    messages = said_of(lambda: nd.read(path, **options))
    having = [each for each in messages if word in each.replace(str(path), "")]
    assert having, messages
    cure, flags = first_advice(having[0])
    mended = nd.read(path, **options | cure)
    given = [
        f"--{'no-' * (value is False)}{key.replace('_', '-')}"
        + f"={value}" * (not isinstance(value, bool))
        for key, value in options.items()
    ]
    assert read_input(build_parser().parse_args(["info", str(path), *given, *flags]))[0] == mended
    return mended
