"""What the results say, as data: which findings there are, with their answers, ranks and sentences.

`finding.py` defines a finding, and `page_one.py` lists the topics and ranks what they find. Each topic is a module
whose function takes one stratum's results and yields its findings. Sentences are plain text.
"""
