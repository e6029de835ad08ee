"""A message in the terms of the command that was typed.

One engine serves every command, so its messages name options without knowing which command runs. An option that
the command lacks is named here as a key of the job, for curate, or else with the command that has it.
"""

import re
from collections.abc import Collection, Mapping
from typing import get_args

from svdb import job_keys
from svdb.declarations import Kind

_OPTION = re.compile(
    r"""
    (?<![\w/=.'"-])                           # no part of a path or of a quoted name
    (?P<flag>--[a-z][a-z-]*[a-z]|-[kor])
    (?![\w/-]|\.\w)
    (?:[ ](?P<next_word>[\w.]*\w(?:=\w+)?))?  # which may be its value
    """,
    re.VERBOSE,
)
_SENTENCE_END = re.compile(r"(?<=[.?] )|(?<=\n)")
_OTHER_PROGRAMS = ("samtools", "bcftools")
_KEYS_WITHOUT_AN_OPTION = {
    "-r": "reference",
    "--reference": "reference",
    "--no-reference": "no_reference = true",
    "--aliases": "aliases",
    "--db": "db",
    "--format": "format",
    "--public": "public = true",
    "-k": "k",
}


def in_own_terms(message: str, command: str, flags: Mapping[str, Collection[str]]) -> str:
    """`flags` has the options of every command. Of several that have an option, the first is named.

    >>> flags = {"ingest": ["--preview", "--strict"], "dedup": ["--strict"], "curate": []}
    >>> in_own_terms("See it with --preview, or leave out --strict.", "dedup", flags)
    'See it with --preview (an option of svdb ingest), or leave out --strict.'
    >>> in_own_terms("Run svdb ingest --preview. Or leave out --strict.", "curate", flags)
    "Run svdb ingest --preview. Or leave out the job's strict = true."
    """
    return "".join(_sentence(sentence, command, flags) for sentence in _SENTENCE_END.split(message))


def _sentence(sentence: str, command: str, flags: Mapping[str, Collection[str]]) -> str:
    if any(program in sentence for program in _OTHER_PROGRAMS):
        return sentence
    named_commands = [command, *re.findall(r"\bsvdb ([a-z-]+)", sentence)]

    def reworded(option: re.Match[str]) -> str:
        flag = option["flag"]
        owners = [name for name, own in flags.items() if flag in own]
        if not owners or any(name in owners for name in named_commands):
            return option[0]
        if command == "curate" and (as_key := _as_job_key(flag, option["next_word"])):
            return f"the job's {as_key}"
        return option[0].replace(flag, f"{flag} (an option of svdb {owners[0]})", 1)

    return _OPTION.sub(reworded, sentence)


def _as_job_key(flag: str, next_word: str | None) -> str | None:
    """An option and the word after it, as a job has them.

    >>> print(_as_job_key("--column", "type=NAME"), _as_job_key("--criterion", "adaptive"), sep="; ")
    columns = { type = "NAME" }; criterion = "adaptive"
    >>> print(_as_job_key("--no-ref-check", "if"), _as_job_key("--encoding", "that"), sep="; ")
    ref_check = false if; encoding that
    """
    rest = "" if next_word is None else f" {next_word}"
    if flag in _KEYS_WITHOUT_AN_OPTION:
        return _KEYS_WITHOUT_AN_OPTION[flag] + rest
    options = {key.option.flag: key.option for keys in job_keys.TABLES.values() for key in keys.values() if key.option}
    if flag not in options:
        return None
    option = options[flag]
    if option.kind is Kind.SWITCH:
        return f"{option.name} = {'false' if option.is_on_by_default else 'true'}{rest}"
    if next_word is None:
        return option.name
    if "=" in next_word:
        role, _, name = next_word.partition("=")
        return f'{option.name} = {{ {role} = "{name}" }}'
    if next_word[0].isdigit():
        return f"{option.name} = {next_word}"
    if next_word.isupper() or next_word in get_args(option.type):
        return f'{option.name} = "{next_word}"'
    return option.name + rest
